"""Runs a model: the run loop, the SimulationManager, the LayerContainer, the world and checkpoints."""
