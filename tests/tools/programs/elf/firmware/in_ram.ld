/* The code keeps its own flags, but is loaded into RAM with the variables. */
ENTRY(_start)
PHDRS { ram PT_LOAD FLAGS(7); }
SECTIONS {
    .text 0x400000 : { *(.text*) *(.rodata*) *(.srodata*) } :ram
    .data : { *(.data*) *(.sdata*) *(.sbss*) *(.bss*) } :ram
    PROVIDE(__global_pointer$ = . + 0x800);
    /DISCARD/ : { *(.note*) *(.eh_frame*) }
}
