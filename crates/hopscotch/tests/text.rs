//! The card format: round trips, tolerated noise, and faults.

use std::io::{self, Read};

use hopscotch::{Card, Error, Fault, ReadError, Series};

const THREE: &str = "hopscotch-card 1\nbeta 3\n# H(1,2)\n1 2\n# H(1,3)\n1 2 3\n1 3\n";

#[test]
fn cards_are_written_as_documented_and_read_back() {
    assert_eq!(Card::new(3).unwrap().to_string(), THREE);
    for beta in [2, 8, 9, 16] {
        let card = Card::new(beta).unwrap();
        let mut bytes = Vec::new();
        card.write(&mut bytes).unwrap();
        assert_eq!(Card::read(&bytes[..]).unwrap(), card);
    }
}

#[test]
fn marks_comments_and_line_ends_are_tolerated() {
    let text =
        b"\xef\xbb\xbf# caf\xe9\r\n\r\nhopscotch-card\t1\r\n beta 3 # x\r\n1  2\r\n1 2 3\r\n1 3";
    assert_eq!(Card::read(&text[..]).unwrap(), Card::new(3).unwrap());
}

#[test]
fn faults_name_their_line() {
    let h13: Vec<_> = Series::new(1, 3).unwrap().iter().collect();
    let too_large = Fault::BetaRange(Box::new(Card::new(40).unwrap_err()));
    let cases = [
        (String::new(), 1, Fault::Header),
        (THREE.replace("card 1", "card 2"), 1, Fault::Version(2)),
        (THREE.replace("beta 3", "beta"), 2, Fault::Beta),
        (THREE.replace("beta 3", "beta 40"), 2, too_large),
        (THREE.replace("1 2 3", "1 -2 3"), 6, Fault::Index("-2".into())),
        (THREE.replace("1 2 3\n1 3", "1 3\n1 2 3"), 6, Fault::Sequence(h13[0].clone())),
        (THREE.replace("1 3\n", ""), 7, Fault::Truncated(h13[1].clone())),
        (THREE.replace("beta 3", "beta 2"), 6, Fault::Trailing),
    ];
    for (text, line, fault) in cases {
        let Err(Error::Format { line: at, fault: found, .. }) = text.parse::<Card>() else {
            panic!("{text}")
        };
        assert_eq!((at, found), (line, fault), "{text}");
    }
}

#[test]
fn endless_input_and_failing_streams_are_errors() {
    let endless = Card::read(io::repeat(0)).unwrap_err();
    assert!(matches!(
        endless,
        ReadError::Card(Error::Format { line: 1, fault: Fault::LongLine, .. })
    ));

    struct Broken;
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("broken"))
        }
    }
    assert!(matches!(Card::read(THREE.as_bytes().chain(Broken)), Err(ReadError::Io(_))));
    assert!(Card::new(3).unwrap().write(&mut [0; 10][..]).is_err());
}

/// The words of each line that has any, without comments or leading zeros.
fn meaning(bytes: &[u8]) -> Vec<Vec<String>> {
    let without_leading_zeros = |word: &str| {
        let numeric = word.bytes().all(|byte| byte.is_ascii_digit());
        word.trim_start_matches(|digit| numeric && digit == '0').to_owned()
    };
    let words = |line: &str| -> Vec<String> {
        let content = line.split('#').next().unwrap();
        content.split_ascii_whitespace().map(without_leading_zeros).collect()
    };
    String::from_utf8_lossy(bytes).lines().map(words).filter(|line| !line.is_empty()).collect()
}

#[test]
fn a_mutated_card_is_accepted_exactly_when_it_means_the_same() {
    let card = Card::new(5).unwrap();
    let original = card.to_string().into_bytes();
    let mut rng = fastrand::Rng::with_seed(5);
    let mut accepted = 0;
    for _ in 0..5000 {
        let mut bytes = original.clone();
        for _ in 0..rng.usize(1..3) {
            let at = rng.usize(..bytes.len());
            let byte = if rng.bool() { rng.u8(..) } else { rng.choice(*b"0159 #+\n\r").unwrap() };
            match rng.u8(..4) {
                0 => bytes[at] = byte,
                1 => bytes.insert(at, byte),
                2 => drop(bytes.remove(at)),
                _ => bytes.truncate(at + 2),
            }
        }
        let result = Card::read(&bytes[..]);
        assert_eq!(result.is_ok(), meaning(&bytes) == meaning(&original), "{bytes:?}");
        if let Ok(read) = result {
            assert_eq!(read, card);
            accepted += 1;
        }
    }
    assert!((100..4000).contains(&accepted), "{accepted}");
}
