"""The moments of the total spin, and the squeezing parameter of Wineland et al."""

from dataclasses import dataclass
from functools import reduce
from math import inf

import numpy as np
from scipy import sparse

from spinor_qiskit.theory.basis import PAULIS, ComplexArray, RealArray


@dataclass(frozen=True)
class SpinMoments:
    """The mean of the total spin S of `n` qubits, and its symmetrized covariance."""

    n: int
    mean: RealArray
    covariance: RealArray

    @classmethod
    def of_symmetric(cls, amplitudes: ComplexArray) -> "SpinMoments":
        """The moments of a normalized symmetric state, given by Hamming weight."""
        n = len(amplitudes) - 1
        weight = np.arange(n + 1)
        ladder = np.sqrt(weight[1:] * (n + 1 - weight[1:]))
        raised, lowered = np.r_[ladder * amplitudes[1:], 0], np.r_[0, ladder * amplitudes[:-1]]
        images = np.array(
            [raised + lowered, 1j * (lowered - raised), (n - 2 * weight) * amplitudes]
        )
        mean = (images @ amplitudes.conj()).real / 2
        return cls(n, mean, (images.conj() @ images.T).real / 4 - np.outer(mean, mean))

    @classmethod
    def of_density(cls, density: ComplexArray) -> "SpinMoments":
        """The moments of any density matrix."""
        n = len(density).bit_length() - 1
        spins = [reduce(sparse.kronsum, [sparse.csr_array(pauli / 2)] * n) for pauli in PAULIS]
        images = [spin @ density for spin in spins]
        mean = np.array([np.trace(image).real for image in images])
        second = np.array([[spin.multiply(im.T).sum().real for im in images] for spin in spins])
        return cls(n, mean, second - np.outer(mean, mean))

    def rotated(self, rotation: RealArray) -> "SpinMoments":
        """The moments after every qubit is turned by the 3 × 3 matrix `rotation`."""
        return SpinMoments(self.n, rotation @ self.mean, rotation @ self.covariance @ rotation.T)

    def axes(self) -> RealArray:
        """As rows: the mean spin's direction, then the least and the most noisy across it."""
        frame = np.linalg.svd(self.mean[None])[2]
        turn = np.linalg.eigh(frame[1:] @ self.covariance @ frame[1:].T)[1]
        return np.vstack([np.copysign(1, frame[0] @ self.mean) * frame[0], turn.T @ frame[1:]])

    def squeezing(self) -> float:
        """The parameter at the best axis. A coherent state gives 1, and less is squeezed."""
        along, across, _ = self.axes()
        return wineland(self.n, across @ self.covariance @ across, along @ self.mean)


def wineland(n: int, variance: float, mean_spin: float) -> float:
    """ξ_R² = N Var(S_⊥)/|<S>|²: a phase estimate's variance, in units of a coherent state's."""
    return float(n * variance / mean_spin**2) if abs(mean_spin) > 1e-9 else inf
