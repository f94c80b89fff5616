#define SPIN() while (++ticks % 40)
#define SPIN_BOUNDED() _Pragma("loopbound min 0 max 39") while (++ticks % 40)
#define AGAIN_IF(condition) if (condition) goto again
