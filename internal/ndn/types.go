package ndn

// TLV types of network packets.
const (
	TypeInterest               = 5
	TypeData                   = 6
	TypeName                   = 7
	TypeNonce                  = 10
	TypeInterestLifetime       = 12
	TypeMustBeFresh            = 18
	TypeMetaInfo               = 20
	TypeContent                = 21
	TypeSignatureInfo          = 22
	TypeSignatureValue         = 23
	TypeContentType            = 24
	TypeFreshnessPeriod        = 25
	TypeFinalBlockID           = 26
	TypeSignatureType          = 27
	TypeKeyLocator             = 28
	TypeKeyDigest              = 29
	TypeForwardingHint         = 30
	TypeCanBePrefix            = 33
	TypeHopLimit               = 34
	TypeApplicationParameters  = 36
	TypeSignatureNonce         = 38
	TypeSignatureTime          = 40
	TypeSignatureSeqNum        = 42
	TypeInterestSignatureInfo  = 44
	TypeInterestSignatureValue = 46
	TypeValidityPeriod         = 253
	TypeNotBefore              = 254
	TypeNotAfter               = 255

	typeDelegation = 31 // wraps each name of a ForwardingHint in the older encoding
)

// TLV types of name components.
const (
	TypeImplicitDigest   = 1
	TypeParametersDigest = 2
	TypeGeneric          = 8
	TypeKeyword          = 32
	TypeSegment          = 50
	TypeByteOffset       = 52
	TypeVersion          = 54
	TypeTimestamp        = 56
	TypeSequenceNumber   = 58
)

// Values of ContentType.
const (
	ContentBlob         = 0
	ContentLink         = 1
	ContentKey          = 2
	ContentNack         = 3
	ContentAnnouncement = 5
)

// TLV types of NDNLPv2.
const (
	TypeFragment           = 80
	TypeSequence           = 81
	TypeFragIndex          = 82
	TypeFragCount          = 83
	TypePitToken           = 98
	TypeLpPacket           = 100
	TypeNack               = 800
	TypeNackReason         = 801
	TypeIncomingFaceID     = 812
	TypeNextHopFaceID      = 816
	TypeCachePolicy        = 820
	TypeCachePolicyType    = 821
	TypeCongestionMark     = 832
	TypeAck                = 836
	TypeTxSequence         = 840
	TypeNonDiscovery       = 844
	TypePrefixAnnouncement = 848
)
