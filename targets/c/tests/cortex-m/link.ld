/* The LM3S6965. Nothing is placed in .data, so start-up has nothing to copy. */
MEMORY {
    FLASH : ORIGIN = 0x00000000, LENGTH = 256K
    RAM : ORIGIN = 0x20000000, LENGTH = 64K
}

ENTRY(reset)

SECTIONS {
    .text : {
        LONG(ORIGIN(RAM) + LENGTH(RAM)) /* The first vector is the top of the stack. */
        KEEP(*(.vectors))
        *(.text .text.* .rodata .rodata.*)
    } > FLASH
    .data : { *(.data .data.*) } > RAM
    .bss : {
        bss_start = .;
        *(.bss .bss.*)
        bss_end = .;
    } > RAM
    /DISCARD/ : { *(.ARM.exidx*) }
}

ASSERT(SIZEOF(.data) == 0, "start-up does not initialise .data")
