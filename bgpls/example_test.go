package bgpls_test

import (
	"encoding/hex"
	"fmt"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
)

func ExampleDecodeUpdate() {
	message, err := hex.DecodeString("ffffffffffffffffffffffffffffffff" + "004f" + "02" + "0000" + "0038" +
		// MP_REACH_NLRI, with one node of IS-IS level 2.
		"800e24" + "400447" + "04c0000201" + "00" + "00010017" + "02" + "0000000000000000" + "0100000a" + "02030006000000000001" +
		// The BGP-LS attribute, with the node's name and MSD.
		"801d0e" + "040200046f736c6f" + "010a00020105")
	if err != nil {
		panic(err)
	}
	update, err := bgpls.DecodeUpdate(message, false)
	if err != nil {
		panic(err)
	}
	fmt.Println(update.Announced[0].NLRI.Local.IGPID, "is", update.Attribute.Name, "and has an MSD of", update.Attribute.NodeMSD[0].Value)
	// Output: 0000.0000.0001 is oslo and has an MSD of 5
}
