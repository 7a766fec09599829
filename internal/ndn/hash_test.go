package ndn

import (
	"math/rand/v2"
	"testing"
)

// A HashedName reuses what it knows of the name before, and takes short components by a way of their own.
func TestAHashDependsOnItsNameAlone(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	keys := []HashKey{NewHashKey(random), NewHashKey(random)}
	var reused HashedName
	var name Name
	for range 20000 {
		name = name.Prefix(max(name.Len()-random.IntN(4), 0))
		for range random.IntN(4) {
			value := make([]byte, random.IntN([]int{4, 20, 300}[random.IntN(3)]))
			for i := range value {
				value[i] = byte(random.IntN(2))
			}
			name = name.Append(Component{[]uint64{TypeGeneric, TypeSegment, 300}[random.IntN(3)], value})
		}
		name = name.Prefix(12)
		reused.Key = keys[random.IntN(20)/19]
		if len(name) > 0 && random.IntN(10) == 0 && reused.Set(name[:len(name)-1]) {
			t.Fatalf("%v is valid without its last byte", name)
		}
		if !reused.Set(name) || reused.Len() != name.Len() {
			t.Fatalf("%v has %d components", name, reused.Len())
		}
		for length := range name.Len() + 1 {
			prefix := name.Prefix(length)
			if reused.Hash(length) != reused.Key.Name(prefix) || reused.Run(length) != reused.Key.Hashed(prefix).Run(length) {
				t.Fatalf("%v has another hash or run as a prefix of %v", prefix, name)
			}
		}
	}
}
