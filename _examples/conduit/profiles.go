package main

// Profile is a user, as others see them.
type Profile struct {
	Username  string  `json:"username"`
	Bio       *string `json:"bio"`
	Image     *string `json:"image"`
	Following bool    `json:"following"`
	id        int
}

// profileColumns describe the user u to the user whose id is the query's first argument.
const profileColumns = `u.id, u.username, u.bio, u.image,
	EXISTS (SELECT 1 FROM follows WHERE fan = ?1 AND author = u.id)`

func (p *Profile) fields() []any { return []any{&p.id, &p.Username, &p.Bio, &p.Image, &p.Following} }

// ProfileBody is the answer that holds a profile.
type ProfileBody struct {
	Profile Profile `json:"profile"`
}

func findProfile(username string, me *User, tx *Tx) (*Profile, error) {
	var p Profile
	row := tx.row(`SELECT `+profileColumns+` FROM users u WHERE username = ?2`, me.UserID(), username)
	return &p, orNotFound("profile", row.Scan(p.fields()...))
}

func getProfile(p *Profile) ProfileBody { return ProfileBody{*p} }

func follow(p *Profile, me *User, tx *Tx) (ProfileBody, error) {
	p.Following = true
	return ProfileBody{*p}, tx.exec(`INSERT OR IGNORE INTO follows (fan, author) VALUES (?, ?)`, me.id, p.id)
}

func unfollow(p *Profile, me *User, tx *Tx) (ProfileBody, error) {
	p.Following = false
	return ProfileBody{*p}, tx.exec(`DELETE FROM follows WHERE fan = ? AND author = ?`, me.id, p.id)
}
