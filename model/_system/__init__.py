"""A model on a complex (`System`), its phases (`State`), and its integration at one σ (`Hold`)."""
