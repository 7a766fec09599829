package table

import "testing"

func TestDeadNoncesLastTheirLifetime(t *testing.T) {
	d := DeadNonces{limit: 1000}
	next := d.Add(42, 1, 0)
	next = d.Expire(next)
	if !d.Has(42) || d.Has(44) {
		t.Fatal("a nonce was forgotten, or invented, within its lifetime")
	}
	d.Expire(next)
	if d.Has(42) || d.bytes() != 0 {
		t.Fatalf("after two lifetimes the list holds %d bytes", d.bytes())
	}
}

func TestAFloodOfDeadNoncesShortensOnlyItsOwnMemory(t *testing.T) {
	const hog, modest = 1, 2
	d, key := DeadNonces{limit: 1000}, testKey()
	for i := range uint64(10_000) {
		if i%1000 == 0 {
			d.Add(key.Mix(modest, i), modest, 0)
		}
		d.Add(key.Mix(hog, i), hog, 0)
		if d.len() > 1000 || !d.Has(key.Mix(hog, max(i, 249)-249)) {
			t.Fatalf("after %d nonces the list holds %d, or lacks a recent one", i, d.len())
		}
	}
	for i := uint64(0); i < 10_000; i += 1000 {
		if !d.Has(key.Mix(modest, i)) {
			t.Errorf("the modest face's nonce %d was forgotten", i)
		}
	}
}
