// Package bgpls turns BGP-LS UPDATE messages into values and back.
//
// It covers the NLRIs and attribute of RFC 9552, with SR-MPLS (RFC 9085), SRv6
// (RFC 9514), BGP peering (RFC 9086), MSDs (RFC 8814), delays (RFC 8571), extended admin groups (RFC
// 9104), application-specific attributes (RFC 9294) and Flexible Algorithms
// (RFC 9351). Every other TLV is kept as bytes and encodes again.
// BGP-LS-VPN (SAFI 72) is left out.
//
// Decoded values never share memory with their input, and are safe for
// concurrent use as long as nobody changes them.
//
// To add an attribute TLV, name its code in attribute.go, give [Attribute] a
// field, and add a case to decodeTLV, a line to append and a row to the table
// in attribute_test.go.
package bgpls
