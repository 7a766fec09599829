package main

import (
	"fmt"

	"ndnfwd/client"
)

// treeRows adds a router's place in an ICM group's tree to the group's table.
func treeRows(t table, tree *client.GroupTree) {
	if t.row("  role", tree.Role); tree.Root != nil {
		t.row("  root", tree.Root, fmt.Sprint("distance ", tree.RootDistance))
	}
	if tree.Anchor == nil {
		t.row("  nearest anchor", "none")
	} else {
		t.row("  nearest anchor", tree.Anchor, fmt.Sprint("distance ", tree.AnchorDistance))
	}
	for _, n := range tree.Neighbors {
		side := "child"
		if n.Router.Equal(tree.Parent) {
			side = "parent"
		}
		t.row("  tree neighbor", fmt.Sprint("face ", n.FaceID), n.Router, side)
	}
	for _, n := range tree.Subscribers {
		t.row("  subscriber", fmt.Sprint("face ", n.FaceID), n.Router, "long-term Interest")
	}
}
