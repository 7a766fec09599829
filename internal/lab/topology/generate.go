package topology

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
)

// Shapes lists the forms that Generate takes.
const Shapes = "line:NODES, ring:NODES, tree:DEPTHxFANOUT, grid:ROWSxCOLUMNS or geometric:NODES[xRADIUS]"

// IsShape reports whether text is meant for Generate.
func IsShape(text string) bool {
	name, _, found := strings.Cut(strings.ToLower(text), ":")
	return found && slices.Contains([]string{"line", "ring", "tree", "grid", "geometric"}, name)
}

// shape is a generated graph.
type shape struct {
	points []Point
	links  [][2]int
}

// Generate makes one of Shapes, with hosts named n1, n2 and so on.
func Generate(text string, options Options) (*Topology, error) {
	s, err := generate(strings.ToLower(text), options.Seed)
	if err != nil {
		return nil, fmt.Errorf("%.80s: %w", text, err)
	}
	t := &Topology{File: text}
	for i := range s.points {
		if _, err := t.AddNode(Node{Name: "n" + strconv.Itoa(i+1), Kind: Host, At: &s.points[i]}); err != nil {
			return nil, err
		}
	}
	for _, ends := range s.links {
		if err := t.AddLink(Link{A: ends[0], B: ends[1], Properties: options.Link}); err != nil {
			return nil, err
		}
	}
	return t, nil
}

// ShapeSize returns about how many nodes a shape has, and never more, without making it.
func ShapeSize(text string) float64 {
	name, sizes, _ := strings.Cut(strings.ToLower(text), ":")
	first, second, _ := strings.Cut(sizes, "x")
	n, _ := parseNumber[float64](first, 1, MaxNodes, "")
	m, _ := parseNumber[float64](second, 1, MaxNodes, "")
	switch name {
	case "grid":
		return n * m
	case "tree":
		return min(math.Pow(m, n), MaxNodes)
	}
	return n
}

func generate(text string, seed uint64) (shape, error) {
	name, sizes, _ := strings.Cut(text, ":")
	first, second, two := strings.Cut(sizes, "x")
	n, errN := parseNumber[int](first, 1, MaxNodes, "nodes")
	m, errM := parseNumber[int](second, 1, MaxNodes, "nodes")
	switch {
	case !IsShape(text):
	case errN != nil:
		return shape{}, errN
	case name == "line" && !two:
		return grid(1, n), nil
	case name == "ring" && !two:
		return ring(n), nil
	case name == "geometric" && !two:
		// Twice the area at which such a graph becomes connected.
		return geometric(n, math.Sqrt(2*math.Log(float64(n)+3)/math.Pi/float64(n)), seed)
	case name == "geometric":
		radius, err := parseNumber[float64](second, 0.0001, 2, "sides of the square")
		if err != nil {
			return shape{}, err
		}
		return geometric(n, radius, seed)
	case errM != nil:
	case name == "grid" && n*m > MaxNodes, name == "tree" && math.Pow(float64(m), float64(n)) > MaxNodes:
		return shape{}, fmt.Errorf("that is more than %d nodes", MaxNodes)
	case name == "grid":
		return grid(n, m), nil
	case name == "tree":
		return tree(n, m), nil
	}
	return shape{}, fmt.Errorf("this is not a shape; write %s", Shapes)
}

// middle is the centre of the ith of count equal parts.
func middle(i, count int) float64 { return (float64(i) + 0.5) / float64(count) }

func grid(rows, columns int) (s shape) {
	for i := range rows * columns {
		s.points = append(s.points, Point{middle(i%columns, columns), middle(i/columns, rows)})
		if i%columns > 0 {
			s.links = append(s.links, [2]int{i - 1, i})
		}
		if i >= columns {
			s.links = append(s.links, [2]int{i - columns, i})
		}
	}
	return s
}

func ring(n int) shape {
	s := grid(1, n)
	for i := range s.points {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(n))
		s.points[i] = Point{0.5 + sin/2, 0.5 - cos/2}
	}
	if n > 2 {
		s.links = append(s.links, [2]int{n - 1, 0})
	}
	return s
}

// tree has depth levels below its root, and is numbered level by level.
func tree(depth, fanout int) (s shape) {
	for level, width := 0, 1; level <= depth; level, width = level+1, width*fanout {
		for i := range width {
			if node := len(s.points); node > 0 {
				s.links = append(s.links, [2]int{(node - 1) / fanout, node})
			}
			s.points = append(s.points, Point{middle(i, width), middle(level, depth+1)})
		}
	}
	return s
}

// geometric scatters nodes in the unit square and links those within a radius,
// again and again until the graph is connected.
func geometric(n int, radius float64, seed uint64) (shape, error) {
	if expected := float64(n) * float64(n) * min(1, math.Pi*radius*radius) / 2; expected > MaxLinks {
		return shape{}, fmt.Errorf("that is more than %d links; make the radius smaller", MaxLinks)
	}
	random := rand.New(rand.NewPCG(seed, 0x67656f))
	tries := min(200, 1+MaxNodes/n)
	for range tries {
		s := shape{points: make([]Point, n)}
		for i := range s.points {
			s.points[i] = Point{random.Float64(), random.Float64()}
		}
		slices.SortFunc(s.points, func(a, b Point) int { return cmp.Compare(a.X, b.X) })
		parts, count := newPartition(n), n
		for i, a := range s.points {
			for j := i + 1; j < n && s.points[j].X-a.X <= radius; j++ {
				if math.Hypot(s.points[j].X-a.X, s.points[j].Y-a.Y) <= radius {
					s.links = append(s.links, [2]int{i, j})
					if parts.join(i, j) {
						count--
					}
				}
			}
		}
		if count == 1 {
			return s, nil
		}
	}
	return shape{}, fmt.Errorf("none of %d such graphs was connected; make the radius larger", tries)
}

// partition is a union-find structure.
type partition []int

func newPartition(n int) partition {
	p := make(partition, n)
	for i := range p {
		p[i] = i
	}
	return p
}

func (p partition) find(i int) int {
	for p[i] != i {
		p[i] = p[p[i]]
		i = p[i]
	}
	return i
}

// join reports whether a and b were apart.
func (p partition) join(a, b int) bool {
	a, b = p.find(a), p.find(b)
	p[a] = b
	return a != b
}
