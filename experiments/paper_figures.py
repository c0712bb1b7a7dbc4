"""Figures 2, 3 and 4 of the paper, as `spinor reproduce` draws them. A rerun reuses the store.

python experiments/paper_figures.py
"""

from spinor_qiskit import reproduce_paper

if __name__ == "__main__":
    print(*reproduce_paper(store="paper-figures.sqlite", progress=True), sep="\n")
