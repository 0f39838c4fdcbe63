"""The paper's theory in any dimension: guaranteed sets, Algorithm 1 and its error bounds."""
