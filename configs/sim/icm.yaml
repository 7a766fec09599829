title: A group chat loses its root, splits and heals
description: >
  Four sources and four receivers share one ICM group on a grid. The router with
  the smallest name, which is the root, dies at 4 s. From 7 s to 10 s a corner
  is cut off. An object is lost if it takes over 2 s, though repair may bring it later.
  That happens only while there is no way for it, and none comes twice.
duration: 15s

parameters: {modality: sim}
sweep: {modality: [sim, rim]}

topology: {generate: "grid:4x4", link: delay=2ms}
engine:
  routing: {router: /$node}
  trust: {any: true}

apps:
  - {kind: icm-source, on: [n1, n4, n10, n16], group: /icm/$modality/chat, rate: 50, start: 1s}
  - {kind: icm-receiver, name: corner, on: n16, group: /icm/$modality/chat}
  - {kind: icm-receiver, name: others, on: [n1, n7, n13], group: /icm/$modality/chat}

events:
  - {at: 4s, stop: n1}
  - {at: 7s, cut: "n12:n16"}
  - {at: 7s, cut: "n15:n16"}
  - {at: 10s, restore: "n12:n16"}
  - {at: 10s, restore: "n15:n16"}

show: [apps.others.received, apps.others.lost, apps.corner.lost, icm.roots, icm.tree_links]
plots:
  - {title: Objects received, x: time, y: [apps.others.received, apps.corner.received], y_label: objects a second}

expect:
  - icm.roots == 1
  - apps.others.duplicates + apps.corner.duplicates == 0
  - apps.others.lost <= 150 # two receivers wait too long for the 50 that the corner pushes in its first second alone
  - apps.corner.lost <= 150 # and the corner for those of two sources
