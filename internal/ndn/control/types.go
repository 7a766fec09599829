package control

// TLV types of commands.
const (
	TypeResponse   = 101
	TypeParameters = 104

	typeStatusCode = 102
	typeStatusText = 103
	typeFaceID     = 105
	typeCost       = 106
	typeStrategy   = 107
	typeFlags      = 108
	typeExpiration = 109
	typeOrigin     = 111
	typeMask       = 112
	typeURI        = 114
	typeCapacity   = 131
	typeCount      = 132
)

// TLV types of faces.
const (
	typeLocalURI            = 129
	typeChannelStatus       = 130
	typeURIScheme           = 131
	typeScope               = 132
	typePersistency         = 133
	typeLinkType            = 134
	typeCongestionInterval  = 135
	typeCongestionThreshold = 136
	typeMTU                 = 137
	typeFaceQueryFilter     = 150
	typeFaceEvent           = 192
	typeFaceEventKind       = 193
)

// TLV types of the other datasets, which reuse the numbers from 128 up.
const (
	typeRecord    = 128 // FaceStatus, FibEntry, RibEntry, StrategyChoice and CsInfo
	typeSubrecord = 129 // NextHopRecord and Route

	typeHits   = 129
	typeMisses = 130

	typeVersion            = 128
	typeStartTime          = 129
	typeCurrentTime        = 130
	typeNameTreeEntries    = 131
	typeFIBEntries         = 132
	typePITEntries         = 133
	typeMeasurementEntries = 134
	typeCSEntries          = 135

	typeInInterests  = 144
	typeInData       = 145
	typeOutInterests = 146
	typeOutData      = 147
	typeInBytes      = 148
	typeOutBytes     = 149
	typeInNacks      = 151
	typeOutNacks     = 152
	typeSatisfied    = 153
	typeUnsatisfied  = 154
)

// Bits of Flags and Mask for a route.
const (
	RouteChildInherit uint64 = 1 << iota
	RouteCapture
)

// Bits of Flags and Mask for a face.
const (
	FaceLocalFields uint64 = 1 << iota
	FaceReliability
	FaceCongestionMarking
)

// Bits of Flags and Mask for the content store.
const (
	CSAdmit uint64 = 1 << iota
	CSServe
)

// Status codes of a Response.
const (
	StatusOK            = 200
	StatusMalformed     = 400
	StatusForbidden     = 403
	StatusNotFound      = 404
	StatusNotAcceptable = 406
	StatusConflict      = 409
	StatusFaceNotFound  = 410
	StatusNameTooLong   = 414
	StatusInternal      = 500
	StatusUnsupported   = 501
	StatusUnavailable   = 503
	StatusTimeout       = 504
)
