package ndn

// The link headers that fwd adds, in Headers.Extensions. Each type lies from 892
// to 956 and is divisible by 4, so other forwarders ignore it. 928 is group.TypeDemand.
const (
	TypeStamp        = 892 // when a multicast object set out, and from where
	TypePathProbe    = 896 // an Interest looks for a better path than the known one; on Data, one should
	TypeLiveness     = 900 // NDN-BFD's timers, on an idle frame
	TypeNackCause    = 904 // refines a Nack's standard reason
	TypeDiversion    = 908 // an Interest is diverted to a cache, or must not be
	TypeBogusReport  = 912 // a consumer reports Data that fails its check
	TypeDistance     = 916 // of a multicast Interest's sender from the source
	TypeGroupCounter = 920 // a multicast group's current counter, on a Nack
	TypeBogusHandled = 924 // a forwarder has acted on a report of bogus Data
	TypeRouterProbe  = 940 // a router is here, with this session; on an idle frame
	TypeRepeat       = 932 // a multicast Interest asks for an object that was lost
	TypeMembership   = 936 // a multicast branch stays on its tree, or leaves
	TypeRevocations  = 944 // a digest of the revocations that the sender holds; on an idle frame
	TypeRouterOffer  = 948 // what a router can do beyond the first protocol; beside its probe
	TypeKnock        = 956 // asks for an idle frame in return; on an idle frame

	firstExtension = 892
	lastExtension  = 956
)
