package manage

import (
	"fmt"

	"ndnfwd/client"
	"ndnfwd/internal/cli/display"
)

// treeRows adds a router's place in an ICM group's tree to the group's table.
func treeRows(t display.Table, tree *client.GroupTree) {
	t.Row("  role", tree.Role)
	if tree.Root != nil {
		t.Row("  root", tree.Root, fmt.Sprint("distance ", tree.RootDistance))
	}
	if tree.Anchor == nil {
		t.Row("  nearest anchor", "none")
	} else {
		t.Row("  nearest anchor", tree.Anchor, fmt.Sprint("distance ", tree.AnchorDistance))
	}
	for _, n := range tree.Neighbors {
		side := "child"
		if n.Router.Equal(tree.Parent) {
			side = "parent"
		}
		t.Row("  tree neighbor", fmt.Sprint("face ", n.FaceID), n.Router, side)
	}
	for _, n := range tree.Subscribers {
		t.Row("  subscriber", fmt.Sprint("face ", n.FaceID), n.Router, "long-term Interest")
	}
}
