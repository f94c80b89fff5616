/* Everything in one writable section, as for a program that is loaded into RAM. */
ENTRY(_start)
SECTIONS {
    .image 0x400000 : { *(.text*) *(.rodata*) *(.srodata*) *(.data*) *(.sdata*) *(.sbss*) *(.bss*) }
    PROVIDE(__global_pointer$ = .);
    /DISCARD/ : { *(.note*) *(.eh_frame*) }
}
