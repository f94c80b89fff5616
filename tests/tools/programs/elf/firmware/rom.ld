ENTRY(_start)
SECTIONS {
    .rom 0x300000 : { *(.rom.root) *(.rom.table) *(.rom) }
    .text 0x400000 : { *(.text*) *(.rodata*) }
    .data 0x500000 : AT(0x480000) { variables = .; *(.data*) *(.sdata*) }
    image = LOADADDR(.data);
    .bss : { *(.sbss*) *(.bss*) }
    PROVIDE(__global_pointer$ = ADDR(.data) + 0x800);
}
