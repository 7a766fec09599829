package node

// ConfiguredStrategies returns the choices that the configuration makes now, by canonical prefix.
func (n *Node) ConfiguredStrategies() map[string]string { return n.configuredStrategies(n.config) }
