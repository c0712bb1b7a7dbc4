"""`python -m spinor_qiskit` is the `spinor` command."""

from spinor_qiskit.cli.app import main

if __name__ == "__main__":
    raise SystemExit(main())
