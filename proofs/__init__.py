"""The proofs in Coq, their manifest, and the build that checks them. See docs/proofs.md."""
