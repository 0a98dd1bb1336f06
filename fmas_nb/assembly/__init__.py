"""The parts of `simulate`: they turn fibres into equations, lead light through a chain, and keep the result."""
