"""The paper's cycle in QuTiP's permutation-invariant solver, as a yardstick and a check."""

import numpy as np
from qutip import piqs
from scipy.linalg import block_diag
from scipy.sparse.linalg import expm_multiply


def piqs_bloch(n, p, theta, phi, cycles):
    """The decoded vector after each cycle. PIQS gives the state, the spin and the noise.

    Its Liouvillian is cut down to the spin blocks, outside which the state is 0. That is faster
    and more accurate than `mesolve` on the whole matrix.
    """
    sizes = range(n + 1, 0, -2)
    inside = np.flatnonzero(block_diag(*(np.ones((size, size), bool) for size in sizes)))
    rates = piqs.Dicke(n, emission=0.5, pumping=0.5, dephasing=1.0).lindbladian()
    noise = -np.log(1 - 4 * p / 3) * rates.to("csr").data_as("csr_matrix")[inside][:, inside]
    spins = [spin.full()[: n + 1, : n + 1] for spin in piqs.jspin(n)]
    up, down = np.cos(theta / 2), np.exp(1j * phi) * np.sin(theta / 2)
    top, history = piqs.css(n, x=up, y=down).full()[: n + 1, : n + 1], []
    for _ in range(cycles):
        noisy = expm_multiply(noise, np.pad(top.ravel(), (0, len(inside) - top.size)))
        blocks = np.split(noisy, np.cumsum([size**2 for size in sizes]))
        top = sum(np.pad(blocks[d].reshape(size, size), d) for d, size in enumerate(sizes))
        history.append([2 / n * np.trace(spin @ top).real for spin in spins])
    return np.array(history)
