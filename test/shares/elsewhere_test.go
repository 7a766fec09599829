package shares

// floodedElsewhere names the test of each table that needs sockets, keys or a
// protocol's own network to fill.
var floodedElsewhere = map[string]string{
	"on_demand_faces":     "TestOneHostCannotTakeEveryFace",
	"connections":         "TestOneHostLeavesPlacesForAnotherAndForApplications",
	"send_queues":         "TestOneUsersDeafConnectionsLeaveRoomForOthers",
	"udp_own_sockets":     "TestOneHostsFacesLeaveOwnSocketsForOthersAndGiveThemBack",
	"quic_connections":    "TestUnprovedPeersLeaveRoomForOthers",
	"quic_send_queues":    "TestOneHostsStalledLinksLeaveRoomInTheQueues",
	"bfd_sessions":        "TestStrangersLeavePlacesForOthers",
	"learned_routes":      "TestANeighbourThatTeachesManyRoutesEvictsOnlyItsOwn",
	"cs_stubs":            "TestAGreedyOwnerEvictsOnlyItsOwnStubs",
	"penalties":           "TestASourceCannotEarnAnothersRelease",
	"routing":             "TestAFullTableLeavesRoomForOthersAndRecovers",
	"routing_claims":      "TestOneRoutersClaimsLeaveRoomForAnothers",
	"routing_neighbors":   "TestOneHostsSessionsLeaveRoomForAnother",
	"routing_candidates":  "TestStrangersLeaveARouterItsPlace",
	"verify_queue":        "TestAFloodOnOneFaceLeavesRoomAndATurnForAnother",
	"command_signers":     "TestTheReplayGuardForgetsNothingThatCouldPass",
	"revocations":         "TestAHostThatRevokesItsOwnKeysLeavesRoomForTheAuthority",
	"revocation_readings": "TestForgedSummariesLeaveANeighbourItsTurn",
}
