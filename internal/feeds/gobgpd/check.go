package gobgpd

// CheckConfig reads a gobgpd configuration, and starts nothing.
func CheckConfig(file string) error {
	_, err := readConfig(file)
	return err
}
