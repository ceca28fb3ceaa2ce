package pcep

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
)

// Object is an object with the flags of its header (RFC 5440 §7.2).
type Object struct {
	// Required is the P flag: the receiver must honour the object or refuse it.
	Required bool
	// Ignored is the I flag.
	Ignored bool
	Body    Body
}

// Body is the content of an object: a pointer to one of this package's types.
type Body interface {
	header() (Class, uint8)
	decode(objectType uint8, data []byte) error
	append(b []byte) []byte
}

// Class is a value of IANA's "PCEP Objects" registry.
type Class uint8

// The classes that this package decodes.
const (
	ClassOpen         Class = 1
	ClassRP           Class = 2
	ClassNoPath       Class = 3
	ClassEndpoints    Class = 4
	ClassBandwidth    Class = 5
	ClassMetric       Class = 6
	ClassERO          Class = 7
	ClassRRO          Class = 8
	ClassLSPA         Class = 9
	ClassIRO          Class = 10
	ClassSVEC         Class = 11
	ClassNotification Class = 12
	ClassError        Class = 13
	ClassClose        Class = 15
	ClassXRO          Class = 17
	ClassObjective    Class = 21
	ClassLSP          Class = 32
	ClassSRP          Class = 33
	ClassVendor       Class = 34
	ClassAssociation  Class = 40
)

// Class returns the object's class.
func (o Object) Class() Class {
	class, _ := o.Body.header()
	return class
}

// newBody returns nil for an object that this package does not decode.
func newBody(class Class, objectType uint8) Body {
	switch {
	case objectType != 1 && objectType != 2:
		return nil
	case class == ClassEndpoints:
		return new(Endpoints)
	case class == ClassBandwidth:
		return new(Bandwidth)
	case class == ClassAssociation:
		return new(Association)
	case objectType != 1:
		return nil
	}
	switch class {
	case ClassOpen:
		return new(Open)
	case ClassRP:
		return new(RP)
	case ClassNoPath:
		return new(NoPath)
	case ClassMetric:
		return new(Metric)
	case ClassERO:
		return new(ERO)
	case ClassRRO:
		return new(RRO)
	case ClassIRO:
		return new(IRO)
	case ClassXRO:
		return new(XRO)
	case ClassLSPA:
		return new(LSPA)
	case ClassSVEC:
		return new(SVEC)
	case ClassNotification:
		return new(Notification)
	case ClassError:
		return new(Error)
	case ClassClose:
		return new(Close)
	case ClassObjective:
		return new(Objective)
	case ClassLSP:
		return new(LSP)
	case ClassSRP:
		return new(SRP)
	case ClassVendor:
		return new(Vendor)
	default:
		return nil
	}
}

const (
	flagRequired = 0x02
	flagIgnored  = 0x01
)

func cutObject(data []byte) (Object, []byte, error) {
	if len(data) < headerSize {
		return Object{}, nil, errors.New("an object's header is cut short")
	}
	class, objectType, size := Class(data[0]), data[1]>>4, int(be.Uint16(data[2:]))
	if size < headerSize || size%4 != 0 || size > len(data) {
		return Object{}, nil, fmt.Errorf("object of class %d has length %d, with %d bytes left", class, size, len(data))
	}
	object := Object{Required: data[1]&flagRequired != 0, Ignored: data[1]&flagIgnored != 0, Body: newBody(class, objectType)}
	content := data[headerSize:size]
	if object.Body == nil {
		object.Body = &Unknown{Class: class, Type: objectType, Data: bytes.Clone(content)}
	} else if err := object.Body.decode(objectType, content); err != nil {
		object.Body = &Invalid{
			Unknown: Unknown{Class: class, Type: objectType, Data: bytes.Clone(content)},
			Err:     fmt.Errorf("object of class %d: %w", class, err),
		}
	}
	return object, data[size:], nil
}

func (o Object) append(b []byte) []byte {
	start := len(b)
	class, objectType := o.Body.header()
	b = append(b, byte(class), objectType<<4|bit[uint8](o.Required, flagRequired)|bit[uint8](o.Ignored, flagIgnored), 0, 0)
	b = pad(o.Body.append(b), start)
	be.PutUint16(b[start+2:], uint16(len(b)-start))
	return b
}

// Objects are the objects of a message, or of one of its entries.
type Objects []Object

// First returns the first body of a type, or nil.
func First[B Body](objects Objects) (first B) {
	for body := range All[B](objects) {
		return body
	}
	return first
}

// All yields each body of a type, and whether it is required.
func All[B Body](objects Objects) iter.Seq2[B, bool] {
	return func(yield func(B, bool) bool) {
		for _, object := range objects {
			if body, ok := object.Body.(B); ok && !yield(body, object.Required) {
				return
			}
		}
	}
}

// Unknown is an object of a class or type that this package does not decode.
type Unknown struct {
	Class Class
	Type  uint8
	Data  []byte
}

// Code returns the error for a receiver that had to process the object.
func (u *Unknown) Code() ErrorCode {
	const loadBalancing = 14
	switch {
	case newBody(u.Class, 1) != nil:
		return ErrUnknownObjectType
	case u.Class == loadBalancing:
		return ErrUnsupportedClass
	}
	return ErrUnknownClass
}

func (u *Unknown) header() (Class, uint8)     { return u.Class, u.Type }
func (u *Unknown) decode(uint8, []byte) error { return nil }
func (u *Unknown) append(b []byte) []byte     { return append(b, u.Data...) }

// Invalid is an object whose content breaks its RFC.
type Invalid struct {
	Unknown
	// Err wraps the [ErrorCode] to answer with.
	Err error
}
