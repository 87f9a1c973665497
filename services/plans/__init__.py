"""SimConfigs, NodeConfigs, and the SimulationPlans that join them."""
