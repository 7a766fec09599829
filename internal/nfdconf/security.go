package nfdconf

func (t *translator) authorizations(section *node) {
	for _, grant := range t.all(section, "authorize") {
		t.ignore(grant, "root and the daemon's own user may manage it")
	}
}

// trustsAnyone reports whether a validator's section accepts every signature.
func trustsAnyone(validator *node) bool {
	for _, anchor := range validator.children {
		for _, n := range anchor.children {
			if anchor.key == "trust-anchor" && n.key == "type" && n.value == "any" {
				return true
			}
		}
	}
	return false
}

func (t *translator) rib(section *node) {
	for _, key := range []string{"localhost_security", "prefix_announcement_validation"} {
		if n := t.get(section, key); n != nil && trustsAnyone(n) {
			accept(n)
		} else if n != nil {
			t.refuse(n, "only a trust anchor of type any is understood here")
		}
	}
	for _, key := range []string{"localhop_security", "auto_prefix_propagate", "readvertise_nlsr"} {
		t.ignore(t.get(section, key), "it is not supported")
	}
}
