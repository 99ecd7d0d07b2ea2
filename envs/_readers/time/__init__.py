"""From time stamps to intervals, and to whole days on the site's clock."""
