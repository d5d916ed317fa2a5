"""What turns a compiled program into measured bits: simulators and devices, one in each file."""
