"""From transitions and their rates to exact kernels, the ODE limit, linear noise and the next generation."""
