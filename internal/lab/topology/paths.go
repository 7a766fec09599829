package topology

import (
	"container/heap"
	"math"
)

// Unreachable is the distance, and the cost, where there is no way.
const Unreachable = math.MaxUint64

// Metric is the cost of going to a neighbour, the same in both directions.
type Metric func(Neighbor) uint64

// ByCost follows each link's cost, which is its delay unless it states one.
func ByCost(n Neighbor) uint64 { return n.Cost }

// ByHops counts forwarders.
func ByHops(Neighbor) uint64 { return 1 }

// Distances returns each node's distance to the nearest of the targets (Dijkstra's algorithm).
func (t *Topology) Distances(targets []int, metric Metric) []uint64 {
	distances := make([]uint64, len(t.Nodes))
	for i := range distances {
		distances[i] = Unreachable
	}
	var frontier candidates
	for _, target := range targets {
		distances[target], frontier = 0, append(frontier, candidate{target, 0})
	}
	for len(frontier) > 0 {
		nearest := heap.Pop(&frontier).(candidate)
		if nearest.distance > distances[nearest.node] {
			continue
		}
		for _, n := range t.Neighbors[nearest.node] {
			if cost := metric(n); cost != Unreachable && nearest.distance+cost < distances[n.Node] {
				distances[n.Node] = nearest.distance + cost
				heap.Push(&frontier, candidate{n.Node, distances[n.Node]})
			}
		}
	}
	return distances
}

// centre returns the forwarder from which the others are nearest, in the sum.
func (t *Topology) centre() (best int) {
	least := math.Inf(1)
	for i, node := range t.Nodes {
		if node.Kind == Bridge {
			continue
		}
		sum := 0.0
		for other, distance := range t.Distances([]int{i}, ByCost) {
			if t.Nodes[other].Kind != Bridge {
				sum += float64(distance)
			}
		}
		if sum < least {
			best, least = i, sum
		}
	}
	return best
}

type candidate struct {
	node     int
	distance uint64
}

type candidates []candidate

func (c candidates) Len() int           { return len(c) }
func (c candidates) Less(i, j int) bool { return c[i].distance < c[j].distance }
func (c candidates) Swap(i, j int)      { c[i], c[j] = c[j], c[i] }
func (c *candidates) Push(x any)        { *c = append(*c, x.(candidate)) }

func (c *candidates) Pop() any {
	last := (*c)[len(*c)-1]
	*c = (*c)[:len(*c)-1]
	return last
}
