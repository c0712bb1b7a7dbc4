"""Idealized errors as gates: one cycle corrects as many as the code distance, and no more.

python experiments/idealized_errors.py
"""

from spinor_qiskit import IdealizedErrorExperiment

if __name__ == "__main__":
    print(IdealizedErrorExperiment(n=8, distance="1:3", shots=1000).run(progress=True))
