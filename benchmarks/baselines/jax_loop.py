"""The F-16's loop in JAX: `vmap` over a `scan` of the classical Runge-Kutta method, in doubles."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from benchmarks.baselines import f16
from benchmarks.baselines.case import Array

jax.config.update("jax_enable_x64", True)

STEP, INJECT, WINDOW = 5e-3, 400, 2_000  # s, and steps
_JUDGED = np.array([3, 4, 1, 2])  # phi, theta, alpha, beta


class JaxLoop:
    """The failure-free run is made once. Each configuration starts from it at the injection."""

    def __init__(self, design: f16.Design) -> None:
        commands, healthy = np.where(np.arange(WINDOW) < WINDOW // 2, 0.3, -0.3), f16.modes_of()

        def stepped(x: Any, phi_c: Any, modes: Any, held: Any) -> Any:
            def slopes(at: Any) -> Any:
                return f16.slopes(
                    jnp, jnp.clip(at, -f16.BOUNDS, f16.BOUNDS), phi_c, modes, held, design
                )

            a = slopes(x)
            b = slopes(x + STEP / 2 * a)
            c = slopes(x + STEP / 2 * b)
            d = slopes(x + STEP * c)
            return jnp.clip(x + STEP / 6 * (a + 2 * (b + c) + d), -f16.BOUNDS, f16.BOUNDS)

        _, nominal = jax.lax.scan(
            lambda x, phi_c: (stepped(x, phi_c, healthy, 0.0),) * 2, design.start, commands
        )
        start, ahead = nominal[INJECT - 1], (commands[INJECT:], nominal[INJECT:, _JUDGED])
        held = f16.outputs(jnp, start, healthy, 0.0)

        def peaks(modes: Any) -> Any:
            def step(carried: Any, given: Any) -> Any:
                x = stepped(carried[0], given[0], modes, held)
                return (x, jnp.maximum(carried[1], abs(x[_JUDGED] - given[1]))), None

            return jax.lax.scan(step, (start, jnp.zeros(len(_JUDGED))), ahead)[0][1]

        self._peaks = jax.jit(jax.vmap(peaks))

    def peaks(self, labels: list[str]) -> Array:
        """The largest deviations of phi, theta, alpha and beta after each single failure."""
        return np.asarray(self._peaks(np.array([f16.modes_of(label) for label in labels])))
