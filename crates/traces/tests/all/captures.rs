//! Captures, as the link carried them.

use crate::packets;

use packets::{block, pcap, pcapng, section, words};
use traces::{Direction, Filter, Input, Overhead, Reader, Reading};

type Packet = (u32, u32, Vec<u8>);

const ETHERNET: u32 = 1;
const COOKED: u32 = 113;
const COOKED_2: u32 = 276;
const RAW: u32 = 101;
const TCP: u8 = 6;
const UDP: u8 = 17;
const HOST: [u8; 4] = [192, 0, 2, 1];
const PEER: [u8; 4] = [198, 51, 100, 1];

fn read(bytes: &[u8]) -> traces::Result<Reading> {
    read_with(Reader::new(), bytes)
}

fn read_with(reader: Reader, bytes: &[u8]) -> traces::Result<Reading> {
    reader.read(&[Input::bytes("t", bytes)])
}

fn sizes(reader: Reader, link: u32, packets: &[Packet]) -> Vec<u32> {
    read_with(reader, &pcap(false, link, packets)).unwrap().into_trace().unwrap().sizes().unwrap().to_vec()
}

fn warnings(reader: Reader, link: u32, packets: &[Packet]) -> String {
    read_with(reader, &pcap(false, link, packets)).unwrap().warnings.join("\n")
}

fn filtered(filter: Filter) -> Reader {
    Reader::new().filter(filter)
}

/// From port 53 to port 443, with a total length of 0, as offloading leaves it. `fragment` has the flags and the offset.
fn ipv4(protocol: u8, [from, to]: [[u8; 4]; 2], id: u16, fragment: u16) -> Vec<u8> {
    let (id, fragment) = (id.to_be_bytes(), fragment.to_be_bytes());
    [&[0x45, 0, 0, 0][..], &id, &fragment, &[64, protocol, 0, 0], &from, &to, &[0, 53, 1, 187]].concat()
}

/// From 2001:db8::1.
fn ipv6(next: u8, rest: &[u8]) -> Vec<u8> {
    [&[0x60, 0, 0, 0, 5, 0, next, 64][..], &[0x20, 1, 0xd, 0xb8], &[0; 11], &[1], &[0; 16], rest].concat()
}

fn ethernet([from, to]: [u8; 2], ip: &[u8]) -> Vec<u8> {
    [&[2, 0, 0, 0, 0, to, 2, 0, 0, 0, 0, from, 8, 0][..], ip].concat()
}

fn cooked(link: u32, interface: u8, is_sent: bool, ip: &[u8]) -> Vec<u8> {
    let kind = if is_sent { 4 } else { 0 };
    match link {
        COOKED => [&[0, kind, 0, 1, 0, 6][..], &[0; 8], &[8, 0], ip].concat(),
        _ => [&[8, 0, 0, 0, 0, 0, 0, interface, 0, 1, kind, 6][..], &[0; 8], ip].concat(),
    }
}

#[test]
fn pcap_gives_wire_lengths_in_both_byte_orders_and_survives_a_cut() {
    for big in [false, true] {
        let bytes = pcap(big, 1, &[(5, 1500, vec![1; 64]), (15, 70_000, vec![1; 70_000]), (40, 60, vec![1; 60])]);
        let trace = read(&bytes).unwrap().into_trace().unwrap();
        assert_eq!(
            (trace.start_nanos(), trace.times_nanos(), trace.sizes()),
            (7_000_000_005, &[0, 10, 35][..], Some(&[1500, 70_000, 60][..]))
        );
        let cut = read(&bytes[..bytes.len() - 1]).unwrap();
        assert!(cut.traffic.arrivals() == 2 && cut.warnings[0].contains("cut off"));
    }
}

#[test]
fn pcapng_honours_sections_resolutions_and_offsets() {
    let reading = read(&pcapng()).unwrap();
    assert!(reading.warnings[0].contains("1 packet without a time stamp"));
    let trace = reading.into_trace().unwrap();
    assert_eq!((trace.times_nanos(), trace.sizes()), (&[0, 1_500_000_000, 2_000_001_000][..], Some(&[60, 70, 80][..])));
    let named = Reader::new().filter(Filter::default().interface("eth1")).read(&[Input::bytes("t", pcapng())]).unwrap();
    assert_eq!(named.traffic.total_size(), Some(70));
}

#[test]
fn filters_see_through_every_link_layer() {
    let inner = [
        ipv4(UDP, [HOST, PEER], 1, 0x2000),
        ipv4(TCP, [PEER, HOST], 2, 0),
        ipv6(TCP, &[0, 80, 1, 187]),
        ipv4(UDP, [HOST, PEER], 1, 9)[..20].to_vec(),
    ];
    let macs = [0; 12];
    type Header<'a> = &'a dyn Fn([u8; 2], u8) -> Vec<u8>;
    let wrappings: [(u32, Header); 12] = [
        (ETHERNET, &|kind, _| [&macs[..], &kind].concat()),
        (ETHERNET, &|kind, _| [&macs[..], &[0x88, 0xa8, 0, 1, 0x81, 0, 0, 2], &kind].concat()),
        (ETHERNET, &|_, _| [&macs[..], &[0x88, 0x47, 0, 1, 0, 64, 0, 2, 1, 64]].concat()),
        (ETHERNET, &|_, ppp| [&macs[..], &[0x81, 0, 0, 7, 0x88, 0x64, 0x11, 0, 0, 1, 5, 0, 0, ppp]].concat()),
        (ETHERNET, &|kind, _| [&macs[..], &[5, 0, 0xaa, 0xaa, 3, 0, 0, 0], &kind].concat()),
        (ETHERNET, &|kind, _| [&macs[..], &[0x88, 0xe5, 0, 0, 0, 0, 0, 1], &kind].concat()),
        (COOKED, &|kind, _| [&[0; 14][..], &kind].concat()),
        (COOKED_2, &|kind, _| [&kind[..], &[0; 18]].concat()),
        (RAW, &|_, _| vec![]),
        (0, &|_, _| vec![2, 0, 0, 0]),
        (9, &|_, ppp| vec![0xff, 3, 0, ppp]),
        (104, &|kind, _| [[0x0f, 0], kind].concat()),
    ];
    for (number, (link, wrap)) in wrappings.into_iter().enumerate() {
        let packet = |(index, ip): (u32, &Vec<u8>)| {
            let header = if ip[0] == 0x60 { wrap([0x86, 0xdd], 0x57) } else { wrap([8, 0], 0x21) };
            (0, 100 << index, [&header[..], ip].concat())
        };
        let packets: Vec<Packet> = (0..).zip(&inner).map(packet).collect();
        // The lengths tell which passed.
        let passing =
            |filter| sizes(filtered(filter), link, &packets).iter().map(|size| (size + 50) / 100).sum::<u32>();
        let any = Filter::default;
        let found = [
            any().protocol("udp").unwrap(),
            any().protocol("tcp").unwrap().port(443),
            any().protocol("ipv6").unwrap(),
            any().port(53),
            any().host(PEER.into()),
            any().source("192.0.2.0/23".parse().unwrap()),
            any().destination("192.0.2.1".parse().unwrap()),
            any().source("2001:db8::/32".parse().unwrap()),
            any().source("0.0.0.0/0".parse().unwrap()),
        ];
        let right = [0b1001, 0b0110, 0b0100, 0b1011, 0b1011, 0b1001, 0b0010, 0b0100, 0b1011];
        assert_eq!(found.map(passing), right, "wrapping {number}");
    }
}

#[test]
fn fragments_go_by_their_first_in_any_order() {
    let other_port = [&ipv4(UDP, [HOST, PEER], 2, 0x2000)[..20], &[0, 1, 0, 2]].concat();
    let later = |id| ipv4(UDP, [HOST, PEER], id, 185);
    let in_v6 = |offset: u8| ipv6(44, &[UDP, 0, 0, offset, 0, 0, 0, 7, 0, 9, 1, 187 * (offset & 1)]);
    let all =
        [later(1), other_port, ipv4(UDP, [HOST, PEER], 1, 0x2000), later(2), later(1), later(3), in_v6(1), in_v6(8)];
    let packets: Vec<Packet> = (0..).zip(all).map(|(index, ip)| (index, 100 + index, ip)).collect();
    let reader = filtered(Filter::default().port(443));
    assert_eq!(sizes(reader.clone(), RAW, &packets), [100, 102, 104, 106, 107]);
    assert!(warnings(reader, RAW, &packets).contains("1 fragment left out"));
}

#[test]
fn pseudo_headers_are_not_counted() {
    let ip = ipv4(UDP, [HOST, PEER], 1, 0);
    let netfilter = [&[2, 0, 0, 0, 5, 0, 1, 0, 9, 0, 0, 0, 0, 2, 9, 0][..], &ip].concat();
    for (link, frame, right) in [
        (127, vec![0, 0, 56, 0], 444),
        (192, vec![0, 0, 32, 0], 468),
        (119, vec![0x44, 0, 0, 0], 356),
        (163, vec![0x80, 0x21, 0x10, 1, 0, 0, 0, 64], 436),
        (117, vec![61], 436),
        (239, netfilter, 484),
        (COOKED, vec![0, 0, 0xff, 0xfe], 484),
        // An Ethernet device had its own header in the place of Linux's.
        (COOKED, cooked(COOKED, 0, false, &ip), 498),
        (COOKED_2, cooked(COOKED_2, 2, false, &ip), 494),
    ] {
        assert_eq!(sizes(Reader::new(), link, &[(0, 500, frame)]), [right], "link type {link}");
    }
}

#[test]
fn offloaded_frames_are_named_and_cut_as_a_card_cuts_them() {
    let with_options = [&ipv4(TCP, [HOST, PEER], 1, 0)[..], &[0; 8], &[0x80]].concat();
    let cut = |mtu: u32, length: u32, ip: &[u8]| {
        sizes(Reader::new().mtu(mtu), ETHERNET, &[(0, length, ethernet([1, 2], ip))])
    };
    assert_eq!(cut(1500, 66 + 2 * 1448 + 1, &with_options), [1514, 1514, 67]);
    assert_eq!(cut(1500, 54 + 2 * 1460, &ipv4(TCP, [HOST, PEER], 1, 0)), [1514, 1514]);
    assert_eq!(cut(1500, 74 + 1441, &ipv6(TCP, &[0; 4])), [1514, 75]);
    assert_eq!(cut(1500, 42 + 2000, &ipv4(UDP, [HOST, PEER], 1, 0)), [1514, 570]);
    assert_eq!(cut(1500, 34 + 3000, &ipv4(1, [HOST, PEER], 1, 0)), [1514, 1514, 74]);
    assert_eq!([cut(1500, 1514, &with_options), cut(9000, 9014, &with_options)], [[1514], [9014]]);

    let frame = |length: u32| [(0, length, ethernet([1, 2], &with_options))];
    assert!(warnings(Reader::new(), ETHERNET, &frame(63_766)).contains("offloaded (TSO, GRO) and never on the wire"));
    assert!(warnings(Reader::new(), ETHERNET, &frame(9014)).contains("jumbo"));
    assert_eq!(
        warnings(Reader::new(), ETHERNET, &frame(1522)) + &warnings(Reader::new().mtu(9000), ETHERNET, &frame(9014)),
        ""
    );
    assert!(warnings(Reader::new().mtu(1500), ETHERNET, &[(0, 9000, vec![1; 14])]).contains("cannot be cut"));
    assert!(read_with(Reader::new().mtu(1500), b"0.1\n0.3\n0.2\n").unwrap_err().to_string().contains("not a capture"));
}

#[test]
fn overhead_is_added_once_to_frames_tables_and_counts() {
    let ethernet = || Reader::new().overhead(Overhead::Ethernet);
    let packets = |lengths: [u32; 2]| lengths.map(|length| (length, length, vec![1; 14]));
    assert_eq!(sizes(ethernet(), ETHERNET, &packets([54, 1514])), [84, 1538]);
    assert_eq!(sizes(ethernet(), RAW, &packets([40, 1500])), [84, 1538]);
    let with_fcs = 2 << 28 | 1 << 26 | ETHERNET;
    assert_eq!(sizes(ethernet(), with_fcs, &packets([64, 1518])), [84, 1538]);
    assert_eq!(sizes(Reader::new().overhead(Overhead::Bytes(8)), ETHERNET, &packets([54, 1514])), [62, 1522]);

    let total = |table: &str| read_with(ethernet(), table.as_bytes()).map(|read| read.traffic.total_size().unwrap());
    assert_eq!(total("time,length\n0.1,54\n0.15,1514\n0.4,60\n").unwrap(), 84 + 1538 + 84);
    assert_eq!(total("time,packets,bytes\n0,10,9000\n1,2,108\n2,0,0\n").unwrap(), 9240 + 168);
    for without_packets in ["time\n0.1\n0.15\n0.4\n", "time,bytes\n0,9000\n60,108\n120,7\n180,9\n240,11\n300,5\n"] {
        assert!(total(without_packets).unwrap_err().to_string().contains("no overhead"), "{without_packets}");
    }
}

#[test]
fn forwarded_packets_are_seen_to_count_twice() {
    for (link, header, option) in [(COOKED_2, 20, "`interface"), (COOKED, 16, "`direction = out`")] {
        let both = |id: u16| {
            let (time, ip) = (u32::from(id) * 20_000, ipv4(UDP, [HOST, PEER], id, 0));
            [(time, 986 + header, cooked(link, 2, false, &ip)), (time + 8000, 986 + header, cooked(link, 3, true, &ip))]
        };
        let packets: Vec<Packet> = (0..40_000).flat_map(both).collect();
        let said = warnings(Reader::new(), link, &packets);
        assert!(said.contains("about 50%") && said.contains(option) && !said.contains("two directions"), "{said}");
        let one =
            if link == COOKED { Filter::default().direction(Direction::Out) } else { Filter::default().interface("2") };
        assert_eq!(sizes(filtered(one.clone()), link, &packets), [1000; 40_000]);
        assert_eq!(warnings(filtered(one), link, &packets), "");
    }
}

#[test]
fn two_directions_are_found_by_host_by_mac_by_prefix_or_as_recorded() {
    let site = |index: u32| [192, 0, 2, index as u8];
    let world = |index: u32| [index as u8 / 2 + 1, 51, 100, 1];
    let ip = |inside, outside, is_out: bool, index: u32| {
        ipv4(TCP, if is_out { [inside, outside] } else { [outside, inside] }, index as u16, 0)
    };
    let macs = |is_out: bool| if is_out { [1, 2] } else { [2, 1] };
    type Frame<'a> = &'a dyn Fn(u32, bool) -> Vec<u8>;
    let captures: [(u32, &str, Frame); 4] = [
        (ETHERNET, "from 192.0.2.1", &|index, out| ethernet(macs(out), &ip(HOST, world(index), out, index))),
        (ETHERNET, "from 02:00:00:00:00:01", &|index, out| {
            ethernet(macs(out), &ip(site(index), world(index), out, index))
        }),
        (RAW, "from 192.0.2.0/24", &|index, out| ip(site(index), world(index), out, index)),
        (COOKED_2, "outbound", &|index, out| cooked(COOKED_2, 2, out, &ip(site(index), world(index), out, index))),
    ];
    for (link, name, frame) in captures {
        // The start is one way only.
        let packet = |index: u32| (index * 9001, 500, frame(index, index >= 30_000 && index.is_multiple_of(2)));
        let reading = read_with(
            Reader::new().by_direction(true),
            &pcap(false, link, &(0..90_000).map(packet).collect::<Vec<_>>()),
        )
        .unwrap();
        let counts: Vec<u64> = reading.directions.iter().map(|way| way.reading.traffic.arrivals()).collect();
        assert_eq!((&reading.directions[0].name[..], &counts[..]), (name, &[30_000, 60_000][..]));
        assert!(reading.warnings.iter().any(|warning| warning.contains(&reading.directions[0].setting.to_string())));
    }
    let among_many =
        |index: u32| ethernet([index as u8 % 7, index as u8 % 11], &ip(site(index), site(index / 3), true, index));
    let one_way = |index: u32| ethernet([1, 2], &ip(HOST, PEER, true, index));
    for frame in [&among_many as &dyn Fn(u32) -> Vec<u8>, &one_way] {
        let packets: Vec<Packet> = (0..5000).map(|index| (index * 9001, 500, frame(index))).collect();
        assert_eq!(warnings(Reader::new(), ETHERNET, &packets), "");
    }
}

#[test]
fn drops_are_counted_once_however_the_file_records_them() {
    for big in [false, true] {
        let option = |code: u32, count: u32| {
            words(big, &if big { [code << 16 | 8, 0, count] } else { [8 << 16 | code, count, 0] })
        };
        let packet =
            |ticks: u32, options: Vec<u8>| block(big, 6, [words(big, &[0, 0, ticks, 0, 60]), options].concat());
        let statistics = |options: Vec<u8>| block(big, 5, [words(big, &[0, 0, 9]), options].concat());
        let said = |blocks: &[Vec<u8>]| {
            let start =
                [section(big), block(big, 1, words(big, &[if big { 1 << 16 } else { 1 }, 0])), packet(1, vec![])];
            read(&[start.concat(), blocks.concat()].concat()).unwrap().warnings.concat()
        };
        let (between, early) = (packet(2, option(4, 8)), statistics(option(5, 3)));
        assert!(said(std::slice::from_ref(&between)).contains("dropped 8 of 10 packets"));
        assert!(said(&[early, between, statistics([option(5, 5), option(7, 3)].concat())]).contains("dropped 8 of 10"));
        assert_eq!(said(&[statistics(option(5, 0))]), "");
    }
}

#[test]
fn the_modified_format_opens_with_its_interfaces() {
    for big in [false, true] {
        let record = |index: u32| [words(big, &[7, index, 14, 60 + index, 2 + index % 2, 0]), vec![0; 14]].concat();
        let file = [words(big, &[0xa1b2_cd34, 0, 0, 0, 64, ETHERNET]), (0..4).flat_map(record).collect()].concat();
        assert_eq!(read(&file).unwrap().into_trace().unwrap().times_nanos(), [0, 1000, 2000, 3000]);
        assert_eq!(
            read_with(filtered(Filter::default().interface("3")), &file).unwrap().traffic.total_size(),
            Some(61 + 63)
        );
    }
}

#[test]
fn records_of_any_length_are_whole_across_the_pieces_of_a_long_file() {
    let lengths: Vec<u32> =
        (0..400).map(|index| 60 + index * index * 37 % [900, 90_000, 700_000][index as usize % 3]).collect();
    let packets: Vec<Packet> =
        (0..).zip(&lengths).map(|(time, &length)| (time, length, vec![1; length as usize])).collect();
    assert_eq!(sizes(Reader::new(), ETHERNET, &packets), lengths);
    let file = pcap(false, ETHERNET, &packets);
    assert!(read(&file[..file.len() - 1]).unwrap().warnings[0].contains("after 399 whole packets"));
}
