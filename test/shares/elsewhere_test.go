package shares

// floodedElsewhere names the test of each table that the simulator cannot fill, since it has no
// sockets; and of the penalties, which no modest owner or manager wants to hold.
var floodedElsewhere = map[string]string{
	"on_demand_faces":  "TestOneHostCannotTakeEveryFace",
	"connections":      "TestOneHostLeavesPlacesForAnotherAndForApplications",
	"send_queues":      "TestOneUsersDeafConnectionsLeaveRoomForOthers",
	"udp_own_sockets":  "TestOneHostsFacesLeaveOwnSocketsForOthersAndGiveThemBack",
	"quic_connections": "TestUnprovedPeersLeaveRoomForOthers",
	"quic_send_queues": "TestOneHostsStalledLinksLeaveRoomInTheQueues",
	"penalties":        "TestASourceCannotEarnAnothersRelease",
}
