package publish

import (
	"math"
	"slices"

	"ndnfwd/internal/lab/topology"
)

// place gives each node a point in the unit square: its generator's, or else
// one at which distances on the page follow distances in hops.
func place(t *topology.Topology) []topology.Point {
	points := make([]topology.Point, len(t.Nodes))
	if !slices.ContainsFunc(t.Nodes, func(n topology.Node) bool { return n.At == nil }) {
		for i, node := range t.Nodes {
			points[i] = *node.At
		}
		return points
	}
	adjacent := make([][]int, len(t.Nodes))
	for _, link := range t.Links {
		adjacent[link.A], adjacent[link.B] = append(adjacent[link.A], link.B), append(adjacent[link.B], link.A)
	}
	// Four nodes that are far apart give two axes.
	var pivots [4][]float64
	nearest := hopsFrom(adjacent, 0)
	for i := range pivots {
		pivots[i] = hopsFrom(adjacent, slices.Index(nearest, slices.Max(nearest)))
		for j, hops := range pivots[i] {
			if i == 0 || hops < nearest[j] {
				nearest[j] = hops
			}
		}
	}
	for i := range points {
		sin, cos := math.Sincos(float64(i)) // parts nodes that would coincide
		points[i] = topology.Point{X: pivots[0][i] - pivots[1][i] + cos/2, Y: pivots[2][i] - pivots[3][i] + sin/2}
	}
	if len(points) <= maxRelaxed {
		relax(points, adjacent)
	}
	return fitted(points)
}

// maxRelaxed bounds relax, whose work grows with the square of the nodes.
const maxRelaxed = 600

// hopsFrom counts a node that cannot be reached as one hop beyond the farthest that can.
func hopsFrom(adjacent [][]int, start int) []float64 {
	hops := slices.Repeat([]float64{-1}, len(adjacent))
	hops[start] = 0
	for queue := []int{start}; len(queue) > 0; queue = queue[1:] {
		for _, next := range adjacent[queue[0]] {
			if hops[next] < 0 {
				hops[next], queue = hops[queue[0]]+1, append(queue, next)
			}
		}
	}
	beyond := slices.Max(hops) + 1
	for i := range hops {
		if hops[i] < 0 {
			hops[i] = beyond
		}
	}
	return hops
}

// relax is stress majorization: each node in turn moves to where the others want it.
func relax(points []topology.Point, adjacent [][]int) {
	wanted := make([][]float64, len(points))
	for i := range wanted {
		wanted[i] = hopsFrom(adjacent, i)
	}
	for range 150 {
		for i, p := range points {
			var x, y, weights float64
			for j, q := range points {
				if apart := math.Hypot(p.X-q.X, p.Y-q.Y); i != j && apart > 0 {
					weight, stretch := 1/(wanted[i][j]*wanted[i][j]), wanted[i][j]/apart
					x, y, weights = x+weight*(q.X+stretch*(p.X-q.X)), y+weight*(q.Y+stretch*(p.Y-q.Y)), weights+weight
				}
			}
			if weights > 0 {
				points[i] = topology.Point{X: x / weights, Y: y / weights}
			}
		}
	}
}

func fitted(points []topology.Point) []topology.Point {
	low, high := points[0], points[0]
	for _, p := range points {
		low, high = topology.Point{X: min(low.X, p.X), Y: min(low.Y, p.Y)}, topology.Point{X: max(high.X, p.X), Y: max(high.Y, p.Y)}
	}
	for i, p := range points {
		points[i] = topology.Point{X: 0.5 + (p.X-(low.X+high.X)/2)/max(high.X-low.X, 1), Y: 0.5 + (p.Y-(low.Y+high.Y)/2)/max(high.Y-low.Y, 1)}
	}
	return points
}
