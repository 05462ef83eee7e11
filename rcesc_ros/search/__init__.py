"""The ask/tell optimiser behind `rcesc_auto`, and its model. It knows no clocks and no rigs."""
