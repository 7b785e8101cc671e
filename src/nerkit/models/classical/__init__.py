"""HMM, maximum entropy and feature CRF. No torch."""
