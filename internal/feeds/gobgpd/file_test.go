package gobgpd

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

const global = "[global.config]\r\nas = 65000\r\nrouter-id = \"192.0.2.1\"\r\n"

func TestConfigurationInEachEncoding(t *testing.T) {
	little, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(global)
	big, _ := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(global)
	for _, text := range []string{global, "\ufeff" + global, little, big} {
		if got, err := parseConfig("gobgpd.toml", []byte(text)); err != nil || got.Global.Config.As != 65000 {
			t.Errorf("%q: got %v", text, err)
		}
	}
}

func TestErrorsNameTheLine(t *testing.T) {
	for line, want := range map[string]string{
		"# Z\xfcrich": "gobgpd.toml:4: this line is not UTF-8: save the file as UTF-8",
		"\x00":        "gobgpd.toml:4: this line has the control character 0x00: remove it",
		"port = = 1":  "gobgpd.toml:4: not a valid gobgpd configuration: toml: ",
	} {
		if _, err := parseConfig("gobgpd.toml", []byte(global+line)); !strings.HasPrefix(fmt.Sprint(err), want) {
			t.Errorf("got  %v\nwant %s", err, want)
		}
	}
}
