package node

// StrategyNames lists the strategies that can be chosen, by their short names.
func (n *Node) StrategyNames() (names []string) {
	for _, definition := range n.strategies() {
		names = append(names, definition.Name)
	}
	return names
}
