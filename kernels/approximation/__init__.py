"""The fast path: polynomials that stand in for the formulas, each checked before use."""
