package apiconv

import (
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"
)

// Time gives nil for the zero time.
func Time(at time.Time) *timestamppb.Timestamp {
	if at.IsZero() {
		return nil
	}
	return timestamppb.New(at)
}

// ParseTime gives the zero time for nil.
func ParseTime(at *timestamppb.Timestamp) (time.Time, error) {
	if at == nil {
		return time.Time{}, nil
	}
	return at.AsTime(), at.CheckValid()
}
