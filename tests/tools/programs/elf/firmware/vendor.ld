/* Code that runs from RAM shares its section with the variables. */
ENTRY(_start)
PHDRS { flash PT_LOAD FLAGS(5); ram PT_LOAD FLAGS(7); }
SECTIONS {
    .text 0x10000000 : { *(.text .text.*) *(.rodata*) *(.srodata*) } :flash
    .ARM.exidx : { *(.ARM.exidx*) } :flash
    .ram 0x20000000 : { *(.data*) *(.sdata*) *(.fast) } :ram
    .bss : { *(.sbss*) *(.bss*) } :ram
    PROVIDE(__global_pointer$ = ADDR(.ram) + 0x800);
    /DISCARD/ : { *(.note*) *(.eh_frame*) }
}
