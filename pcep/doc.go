// Package pcep turns PCEP messages into values and back.
//
// It covers RFC 5440, the stateful extensions of RFC 8231 and RFC 8281, setup
// types (RFC 8408), SR-MPLS (RFC 8664), SRv6 (RFC 9603), SR algorithms (RFC
// 9933), binding SIDs (RFC 9604) and the SR Policy association (RFC 9862), with
// the forms of their drafts where those can be told apart.
//
// Other objects, subobjects and TLVs are kept as bytes and encode
// again. The package checks the form of each object, but not which objects a
// message must have: that is for the receiver.
//
// Decoded values never share memory with their input.
//
// To add an object, name its [Class], give its type the methods of [Body], and
// add it to newBody and to the table in object_test.go.
package pcep
