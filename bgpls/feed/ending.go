package feed

// Ending is why a BGP session ended (RFC 7854 §4.9). The zero value means that it is not known.
type Ending struct {
	// Local says that the monitored speaker ended it, and not its peer.
	Local bool
	// Code and Subcode are those of the NOTIFICATION. Without one, Code is 0.
	Code, Subcode uint8
}

// endingOf reads the body of a Peer Down.
func endingOf(body []byte) (ending Ending) {
	const localNotification, localSilent, remoteNotification, deconfigured = 1, 2, 3, 5
	if len(body) == 0 {
		return ending
	}
	reason, notification := body[0], body[1:]
	ending.Local = reason == localNotification || reason == localSilent || reason == deconfigured
	if (reason == localNotification || reason == remoteNotification) && len(notification) >= bgpHeaderSize+2 {
		ending.Code, ending.Subcode = notification[bgpHeaderSize], notification[bgpHeaderSize+1]
	}
	return ending
}
