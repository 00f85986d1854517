/* The 16 KiB of RAM have the stack at the bottom, so that an overflow faults. */
MEMORY
{
  FLASH : ORIGIN = 0x00000000, LENGTH = 256K
  STACK : ORIGIN = 0x20000000, LENGTH = 16K - 64
  RAM : ORIGIN = 0x20000000 + 16K - 64, LENGTH = 64
}

_stack_start = ORIGIN(STACK) + LENGTH(STACK);
_stack_end = ORIGIN(STACK);
