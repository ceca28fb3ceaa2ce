package config

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/internal/base/textfile"
	"github.com/gobgp-pce/gobgp-pce/plugin"
)

// Source is where a secret is: in a file, or in a variable of the environment.
type Source struct{ File, Variable string }

// Read returns nothing for the zero value. Space around the secret is no part of it.
func (s Source) Read() (plugin.Secret, error) {
	text, place := os.Getenv(s.Variable), "the variable "+s.Variable
	switch {
	case s == Source{}:
		return "", nil
	case s.File != "" && s.Variable != "":
		return "", fmt.Errorf("both %s and %s are given for one secret; keep one", s.File, place)
	case s.File != "":
		content, err := readText(s.File)
		if err != nil {
			return "", err
		}
		text, place = string(content), s.File
	}
	text = strings.TrimSpace(text)
	if text == "" || strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' }) {
		return "", fmt.Errorf("%s must hold a secret, as one line of printable ASCII", place)
	}
	return plugin.Secret(text), nil
}

// readText drops a byte-order mark, and takes UTF-16.
func readText(name string) ([]byte, error) {
	const largest = 4 << 20
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	content, err := io.ReadAll(io.LimitReader(file, largest))
	return textfile.Decode(content), err
}

// TLS names files in PEM. CA is what the other end's certificate must come from, and Name what a server's must be for.
type TLS struct{ Cert, Key, CA, Name string }

// Server is nil for the zero value.
func (t TLS) Server() (*tls.Config, error) {
	if t != (TLS{}) && t.Cert == "" {
		return nil, errors.New("a server needs a certificate and its key")
	}
	config, err := t.Client()
	if config != nil {
		config.ClientCAs, config.RootCAs = config.RootCAs, nil
	}
	return config, err
}

// Client is nil for the zero value. Without a CA it trusts the system's.
func (t TLS) Client() (config *tls.Config, err error) {
	if t == (TLS{}) {
		return config, nil
	}
	config = &tls.Config{MinVersion: tls.VersionTLS12, ServerName: t.Name}
	if (t.Cert == "") != (t.Key == "") {
		return nil, errors.New("a certificate and its key go together: give both")
	}
	if t.Cert != "" {
		cert, certErr := readText(t.Cert)
		key, keyErr := readText(t.Key)
		if err := errors.Join(certErr, keyErr); err != nil {
			return nil, err
		}
		pair, err := tls.X509KeyPair(cert, key)
		if err != nil {
			return nil, fmt.Errorf("%s and %s are not a certificate and its unencrypted key in PEM: %w", t.Cert, t.Key, err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	if t.CA != "" {
		authorities, err := readText(t.CA)
		if config.RootCAs = x509.NewCertPool(); err == nil && !config.RootCAs.AppendCertsFromPEM(authorities) {
			err = fmt.Errorf("%s holds no certificate in PEM", t.CA)
		}
		if err != nil {
			return nil, err
		}
	}
	return config, nil
}

// ReadSecrets fills the plugin's keys, tokens and certificates from where the configuration says they are.
func (d *Daemon) ReadSecrets() (err error) {
	within := func(key string, err error) error {
		if err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
		return nil
	}
	var errs [6]error
	d.Plugin.Access.TLS, errs[0] = d.TLS.Server()
	d.Plugin.Access.Token, errs[1] = d.Token.Read()
	d.Plugin.PCEPTLS, errs[2] = d.PCEPTLS.Server()
	_, errs[3] = d.GoBGPTLS.Client()
	d.Plugin.Etcd.TLS, errs[4] = d.EtcdTLS.Client()
	d.Plugin.Etcd.Password, errs[5] = d.EtcdPassword.Read()
	err = errors.Join(within("tls", errs[0]), within("token", errs[1]), within("pcep-tls", errs[2]), within("gobgp-tls", errs[3]),
		within("etcd-tls", errs[4]), within("etcd-password", errs[5]))
	for i := range d.Plugin.Peers {
		var keyErr error
		peer := &d.Plugin.Peers[i]
		peer.MD5Key, keyErr = d.MD5Keys[peer.Address].Read()
		err = errors.Join(err, within("the key of peer "+peer.Address.String(), keyErr))
	}
	return err
}
